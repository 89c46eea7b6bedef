"""Results as people read them: supported digits, journal tables and figures."""
