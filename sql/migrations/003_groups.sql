-- A table by population group or stream of migration is kept as NAME, summed, and as `NAME in parts`.
ALTER TABLE observation ADD COLUMN "group" VARCHAR;
ALTER TABLE observation ADD COLUMN child_group VARCHAR;
ALTER TABLE observation ADD COLUMN from_group VARCHAR;
ALTER TABLE observation ADD COLUMN to_group VARCHAR;
ALTER TABLE observation ADD COLUMN stream VARCHAR;
