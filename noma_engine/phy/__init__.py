"""What a handset does: measure, report, receive and decode."""
