"""The verbs. Each checks its arguments and the budget, then calls the layers below. The command line calls them."""
