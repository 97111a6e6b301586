"""Sign-in, sessions, emailed links and account claims."""
