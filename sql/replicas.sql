-- Lets a logical replica on which gridsql is installed subscribe to all tables. Its first copy would otherwise fail for
-- ever on the rows that the install wrote.
-- needs: f9/bands.sql

CREATE OR REPLACE FUNCTION gridsql._skip_installed_row() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    IF TG_TABLE_NAME = 'f9_band' THEN
        PERFORM FROM gridsql.f9_band WHERE step_start = NEW.step_start;
    ELSE
        PERFORM FROM gridsql.gridsql_version WHERE version_num >= NEW.version_num;
    END IF;
    RETURN CASE WHEN NOT FOUND THEN NEW END;
END $$;

CREATE OR REPLACE TRIGGER skip_installed_row BEFORE INSERT ON gridsql.f9_band
FOR EACH ROW EXECUTE FUNCTION gridsql._skip_installed_row();
ALTER TABLE gridsql.f9_band ENABLE REPLICA TRIGGER skip_installed_row;

CREATE OR REPLACE TRIGGER skip_installed_row BEFORE INSERT ON gridsql.gridsql_version
FOR EACH ROW EXECUTE FUNCTION gridsql._skip_installed_row();
ALTER TABLE gridsql.gridsql_version ENABLE REPLICA TRIGGER skip_installed_row;
