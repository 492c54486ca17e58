DO $@tag@$
DECLARE
    saved pg_catalog.text[] := ARRAY[@saved@];
BEGIN
PERFORM @ours@;
@body@
PERFORM @theirs@;
END $@tag@$
