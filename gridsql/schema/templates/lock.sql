-- Waits for any other install, and keeps others waiting until this transaction ends.
PERFORM pg_advisory_xact_lock(@lock_key@);
-- An advisory lock leaves the session's catalog cache stale. The first lock on any table refreshes it.
PERFORM FROM pg_default_acl LIMIT 1;
