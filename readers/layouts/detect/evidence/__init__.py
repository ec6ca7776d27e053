"""What each reading rests on, what it leaves unexplained, and the doubts that follow from that."""
