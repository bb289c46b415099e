"""Every tuned number of the search, each with its name and a sentence.

They were chosen on the networks of the headline benchmark. Any value gives feasible plans, and a poor one
only a worse front. `parameters` has those that depend on the size of the network.
"""
