-- The views among the relations $1, from what is stored of them, which takes no lock.
select r.ev_class as relation,
       r.xmin::text as version,
       strpos(r.ev_action::text, ':hasTargetSRFs true') > 0 as multiplies_rows,
       r.ev_action::text ~ ':has(Aggs|WindowFuncs) true' as aggregates,
       strpos(r.ev_action::text, ':varattno 0 ') > 0 as reads_whole_rows,
       (reads.relations || r.ev_class) && array(select ev_class from pg_rewrite where ev_type <> '1' and is_instead)
           as has_write_rules,
       -- Bit 64 makes a trigger one that runs instead.
       r.ev_class in (select tgrelid from pg_trigger where tgtype & 64 = 64) as has_write_triggers,
       reads.relations as read_relations,
       reads.columns as read_columns
from pg_rewrite r
cross join lateral (
    select coalesce(array_agg(refobjid), '{}') as relations, coalesce(array_agg(refobjsubid::int2), '{}') as columns
    from pg_depend
    where (classid, objid, refclassid) = ('pg_rewrite'::regclass, r.oid, 'pg_class'::regclass)
      and refobjid <> r.ev_class
) reads
where r.ev_class = any ($1::oid[]) and r.ev_type = '1'
