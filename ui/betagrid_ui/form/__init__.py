"""The form for a new study. The study is a plain dict, of which every field and table is a view."""
