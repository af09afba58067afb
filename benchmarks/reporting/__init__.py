"""From runs to leaderboards, figures and pages."""
