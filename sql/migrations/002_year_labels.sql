-- The default of `year_label` that the table's dates call for, if it has dates.
ALTER TABLE vintage ADD COLUMN year_label VARCHAR;
