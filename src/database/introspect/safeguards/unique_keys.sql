-- The unique indexes and the exclusion constraints of the tables $1, with the columns that their keys read.
select indrelid as relation,
       c.relname::text as name,
       indisprimary as is_primary,
       coalesce(pg_get_constraintdef(k.oid), pg_get_indexdef(indexrelid)) as definition,
       indexrelid in (select conindid from pg_constraint where contype = 'f') as is_referred_to,
       k.oid is not null as is_constraint,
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
left join pg_constraint k on (conrelid, conindid) = (indrelid, indexrelid) and contype in ('p', 'u', 'x')
where indrelid = any ($1::oid[]) and (indisunique or indisexclusion)
order by c.relname
