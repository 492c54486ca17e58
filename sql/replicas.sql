-- Lets a database on which gridsql is installed take a copy of all another's tables, by a logical subscription or by a
-- restore of data alone. That would otherwise fail on the rows that the install wrote.
-- needs: f9/bands.sql

CREATE OR REPLACE FUNCTION gridsql._skip_installed_row() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    IF TG_TABLE_NAME = 'f9_band' THEN
        PERFORM FROM gridsql.f9_band WHERE step_start = NEW.step_start;
    ELSE  -- The revision is that of the functions, which no copy of data brings.
        PERFORM FROM gridsql.gridsql_version;
    END IF;
    RETURN CASE WHEN NOT FOUND THEN NEW END;
END $$;

CREATE OR REPLACE TRIGGER skip_installed_row BEFORE INSERT ON gridsql.f9_band
FOR EACH ROW EXECUTE FUNCTION gridsql._skip_installed_row();
ALTER TABLE gridsql.f9_band ENABLE ALWAYS TRIGGER skip_installed_row;

CREATE OR REPLACE TRIGGER skip_installed_row BEFORE INSERT ON gridsql.gridsql_version
FOR EACH ROW EXECUTE FUNCTION gridsql._skip_installed_row();
ALTER TABLE gridsql.gridsql_version ENABLE ALWAYS TRIGGER skip_installed_row;
