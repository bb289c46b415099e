"""What every model offers, and the records that all models share: objectives, plans and scores."""
