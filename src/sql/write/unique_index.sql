-- What the indexes `given.indexes` are made of, as SQL for this session: a row for each part of a key, for each
-- predicate, and for each generated column of their table.
select i.indexrelid, 'part' as kind, a.attname::pg_catalog.text,
       case when a.attname is null then pg_catalog.pg_get_indexdef(i.indexrelid, place + 1, false) end,
       collation_schema.nspname::pg_catalog.text, l.collname::pg_catalog.text, operator_schema.nspname::pg_catalog.text,
       -- PostgreSQL 14 has no such column.
       pg_catalog.to_jsonb(i) ->> 'indnullsnotdistinct' is not distinct from 'true' and a.attnotnull is not true
from given
join pg_catalog.pg_index i on i.indexrelid = any (indexes)
cross join pg_catalog.generate_series(0, i.indnkeyatts - 1) place
left join pg_catalog.pg_attribute a on a.attrelid = i.indrelid and a.attnum = i.indkey[place]
left join pg_catalog.pg_collation l on l.oid = i.indcollation[place]
left join pg_catalog.pg_namespace collation_schema on collation_schema.oid = l.collnamespace
join pg_catalog.pg_opclass c on c.oid = i.indclass[place]
join pg_catalog.pg_amop p on (p.amopfamily, p.amoplefttype, p.amoprighttype, p.amopstrategy) = (c.opcfamily, c.opcintype, c.opcintype, 3)
join pg_catalog.pg_operator o on o.oid = p.amopopr
join pg_catalog.pg_namespace operator_schema on operator_schema.oid = o.oprnamespace
union all
select indexrelid, 'predicate', null, pg_catalog.pg_get_expr(indpred, indrelid), null, null, null, null
from given
join pg_catalog.pg_index on indexrelid = any (indexes) and indpred is not null
union all
select indexrelid, 'generated', attname::pg_catalog.text,
       pg_catalog.format('(%s)::%s', pg_catalog.pg_get_expr(adbin, adrelid), pg_catalog.format_type(atttypid, atttypmod)),
       null, null, null, null
from given
join pg_catalog.pg_index on indexrelid = indexes[1]
join pg_catalog.pg_attribute on attrelid = indrelid and attgenerated <> ''
join pg_catalog.pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
