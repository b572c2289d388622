"""What a query returns, from a Store and from a Client alike."""
