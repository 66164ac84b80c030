-- By table, a count that grows with each row that this transaction writes, even if that is undone.
select coalesce(pg_catalog.jsonb_object_agg(oid, count), '{}')::pg_catalog.text
from pg_catalog.pg_class,
     cast(pg_catalog.pg_stat_get_xact_tuples_inserted(oid) + pg_catalog.pg_stat_get_xact_tuples_updated(oid)
          + pg_catalog.pg_stat_get_xact_tuples_deleted(oid) as pg_catalog.int8) count
where oid > 16383 and relkind = 'r' and count > 0
