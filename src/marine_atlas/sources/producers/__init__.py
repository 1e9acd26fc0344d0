"""What each producer calls things, and what its files leave unsaid."""
