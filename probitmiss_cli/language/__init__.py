"""Terms and expressions, from text to trees. Nothing here sees data."""
