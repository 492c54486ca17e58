SELECT CAST(coalesce(sum(n), 0) AS bigint) AS count@sums@ FROM (@parts@) AS parts
