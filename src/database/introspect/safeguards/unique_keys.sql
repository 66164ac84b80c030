-- The unique indexes and the exclusion constraints of the tables $1, with the columns that their keys read.
select indrelid as relation,
       c.relname::text as name,
       indisprimary as is_primary,
       exists (select from pg_depend
               where (classid, objid, refclassid, deptype) = ('pg_class'::regclass, indexrelid, 'pg_constraint'::regclass, 'i'))
           as is_constraint,
       array(select attname::text
             from pg_attribute
             where attrelid = indrelid
               and (attnum = any (indkey[0:indnkeyatts - 1])
                    or attnum in (select found[1]::int2 from regexp_matches(indexprs::text, ':varattno (\d+)', 'g') found))
             order by attname) as columns,
       pg_get_expr(indexprs, indrelid) as expressions,
       pg_get_expr(indpred, indrelid) as predicate
from pg_index
join pg_class c on c.oid = indexrelid
where indrelid = any ($1::oid[]) and (indisunique or indisexclusion)
order by c.relname
