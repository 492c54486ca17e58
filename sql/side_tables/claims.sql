-- Lets a trigger's WHEN clause write to side tables. PostgreSQL evaluates that clause as soon as a row is written, with
-- its final values, and before any other trigger runs. So the side tables change in step with the table, as an index
-- does, whatever the user's own triggers are named and do.
--
-- The function in the clause runs as the owner, and every writer must be allowed to call it. Anyone could thus call it
-- by hand, with made-up values. So each call by a role that could not have changed every row anyway leaves a claim, and
-- returns true. The trigger then fires, which cannot be faked, and settles it. An unsettled claim stops the commit.
-- Users' own functions and triggers call these, so their signatures never change.
-- needs: side_tables/health.sql

-- A transaction's claims on a table are a stack. A setting has the place of the last, so none is ever searched for.
CREATE UNLOGGED TABLE IF NOT EXISTS gridsql._side_claim (tbl oid, earlier text);

CREATE OR REPLACE FUNCTION gridsql._side_add_claim(tbl oid) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    setting text := 'gridsql.claim_' || tbl::text;
    place tid;
BEGIN
    SET CONSTRAINTS gridsql.settled DEFERRED;
    INSERT INTO gridsql._side_claim VALUES (tbl, nullif(current_setting(setting, true), '')) RETURNING ctid INTO place;
    RETURN set_config(setting, place::text, true) IS NOT NULL;
END $$;

-- The function of a trigger whose clause calls _side_vouch: once for an INSERT or a DELETE, and twice for an UPDATE.
CREATE OR REPLACE FUNCTION gridsql._side_settle() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $$
DECLARE
    setting text := 'gridsql.claim_' || TG_RELID::text;
    place tid := nullif(current_setting(setting, true), '');
BEGIN
    FOR n IN 1..1 + (TG_OP = 'UPDATE')::integer LOOP
        DELETE FROM gridsql._side_claim WHERE ctid = place AND tbl = TG_RELID RETURNING earlier::tid INTO place;
    END LOOP;
    setting := set_config(setting, coalesce(place::text, ''), true);
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION gridsql._side_refuse_claim() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $$
BEGIN
    IF EXISTS (SELECT FROM gridsql._side_claim WHERE ctid = NEW.ctid) THEN
        RAISE insufficient_privilege
            USING MESSAGE = format('only the triggers of %s may write to its side tables', NEW.tbl::regclass);
    END IF;
    RETURN NULL;
END $$;

DROP TRIGGER IF EXISTS settled ON gridsql._side_claim;
CREATE CONSTRAINT TRIGGER settled AFTER INSERT ON gridsql._side_claim DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION gridsql._side_refuse_claim();
ALTER TABLE gridsql._side_claim ENABLE ALWAYS TRIGGER settled;

-- What a function in a WHEN clause returns: whether it left a claim. It runs as the set's owner, and refuses if that is
-- a former owner of the table. A snapshot that lacks the mark cannot see what it would have to remove.
CREATE OR REPLACE FUNCTION gridsql._side_vouch(tbl regclass, mark regclass, kind text, stem text, marked boolean)
RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    caller name := coalesce(nullif(current_setting('role'), 'none'), session_user);
    class record;
BEGIN
    IF marked AND caller = current_user AND has_table_privilege(tbl, 'SELECT') AND NOT row_security_active(tbl) THEN
        RETURN false;  -- The set's owner itself, which sees the row anyway. This saves the query.
    END IF;
    SELECT relowner, relrowsecurity INTO class FROM pg_class WHERE oid = tbl;
    IF NOT pg_has_role(class.relowner, 'USAGE') THEN
        PERFORM gridsql._side_raise(coalesce(gridsql._side_owner_fault(tbl, mark, kind, stem),
                                             gridsql._side_mark_fault(tbl, kind, stem)));
    ELSIF NOT marked AND current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        PERFORM gridsql._side_raise(gridsql._side_mark_fault(tbl, kind, stem));
    ELSIF pg_has_role(caller, class.relowner, 'USAGE') OR NOT class.relrowsecurity AND has_table_privilege(caller, tbl, 'UPDATE') THEN
        RETURN false;
    END IF;
    RETURN gridsql._side_add_claim(tbl);
END $$;
