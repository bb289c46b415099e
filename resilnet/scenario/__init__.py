"""The scenario model as a `Model`. Its parts are in network, evaluation, encodings and exact."""
