"""Pictures of results, drawn with matplotlib, which loads on first use."""
