-- The relations of the schemas $1, and those that views and foreign keys lead to from there.
with recursive link (source, target, is_read) as materialized (
    select ev_class, refobjid, true
    from pg_rewrite r
    join pg_depend on (classid, objid, refclassid) = ('pg_rewrite'::regclass, r.oid, 'pg_class'::regclass)
    where ev_type = '1' and refobjid <> ev_class and ev_class > 16383
    union
    select conrelid, confrelid, false from pg_constraint where contype = 'f' and conparentid = 0
    union
    select confrelid, conrelid, false from pg_constraint where confdeltype = 'c' and conparentid = 0
), known (oid) as (
    select c.oid
    from pg_class c
    join pg_namespace n on n.oid = relnamespace
    where nspname = any ($1::text[]) and relkind in ('r', 'p', 'v', 'm', 'f') and not relispartition
    union
    select target from known join link on source = known.oid
), read as (
    select source, array_agg(target order by target) as targets from link where is_read group by source
)
select c.oid,
       nspname::text as schema,
       relname::text as name,
       c.oid::regclass::text as sql_name,
       relkind::text as kind,
       relowner as owner,
       relrowsecurity as has_row_security,
       relforcerowsecurity as is_forced,
       exists (select from pg_options_to_table(reloptions)
               where case option_name when 'security_invoker' then option_value::bool end) as is_invoker,
       exists (select from pg_options_to_table(reloptions) where option_name = 'check_option') as has_check_option,
       exists (select from pg_options_to_table(reloptions)
               where case option_name when 'security_barrier' then option_value::bool end) as is_barrier,
       reltuples > 100000 or relkind = 'p' and (
           select coalesce(sum(greatest(part.reltuples, 0)), 0) > 100000
           from pg_inherits join pg_class part on part.oid = inhrelid where inhparent = c.oid) as is_large,
       coalesce(read.targets, '{}') as reads,
       coalesce(columns.not_null, '{}') as not_null,
       coalesce(columns.required, '{}') as required
from known
join pg_class c using (oid)
join pg_namespace n on n.oid = relnamespace
left join read on read.source = c.oid
cross join lateral (
    select array_agg(attname::text) as not_null,
           array_agg(attname::text) filter (where not atthasdef and attidentity = '' and typdefaultbin is null) as required
    from pg_attribute
    join pg_type t on t.oid = atttypid
    where attrelid = c.oid and attnum > 0 and (attnotnull or typnotnull)
) columns
where relkind in ('r', 'p', 'v', 'm', 'f')
