-- Creating or replacing a function writes a new row.
rows := ARRAY(SELECT ctid FROM pg_proc WHERE pronamespace = 'gridsql'::regnamespace AND proname = piece.name);
EXECUTE piece.sql;
latest := (SELECT oid FROM pg_proc
           WHERE pronamespace = 'gridsql'::regnamespace AND proname = piece.name AND ctid <> ALL (rows));
