"""What a firm's bank says."""
