"""Running a study or a sweep."""
