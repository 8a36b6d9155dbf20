"""What was asked, and which method takes which option. Importing this costs nothing."""
