"""One module for each group of operators. `trials.all_checks` finds them by itself."""
