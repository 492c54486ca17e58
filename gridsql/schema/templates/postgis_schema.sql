(SELECT pg_catalog.quote_ident(nspname) FROM pg_catalog.pg_extension
 JOIN pg_catalog.pg_namespace n ON n.oid = extnamespace WHERE extname = 'postgis')
