"""What several tests share: references, enumerated laws and tables."""
