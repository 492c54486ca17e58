-- The functions that gridsql installed. Any other in the schema is a user's. Revision 0001 kept no record.
SELECT p.oid FROM pg_proc p
WHERE pronamespace = to_regnamespace('gridsql') AND (proname = '_installed' OR @signature@ = ANY (
    CASE WHEN @record@ IS NOT NULL THEN ARRAY(SELECT jsonb_object_keys(@record@ -> 'functions'))
         WHEN 'f9_band' IN (@present_tables@) THEN string_to_array(@first_functions@, ' ') END))
