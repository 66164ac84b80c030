-- The default that an INSERT would use, as SQL for this session: that of a view before that of its table.
select coalesce(
           pg_catalog.pg_get_expr(coalesce(d.adbin, t.typdefaultbin), 0),
           pg_catalog.format('pg_catalog.nextval(%L)', pg_catalog.pg_get_serial_sequence(c.oid::pg_catalog.regclass::pg_catalog.text, a.attname)))
from named
join pg_catalog.pg_namespace s on s.nspname = named.schema
join pg_catalog.pg_class c on c.relnamespace = s.oid and c.relname = named.relation
join pg_catalog.pg_attribute a on a.attrelid = c.oid and a.attname = named.name and a.attgenerated = ''
join pg_catalog.pg_type t on t.oid = a.atttypid
left join pg_catalog.pg_attrdef d on (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
where coalesce(d.adbin, t.typdefaultbin) is not null or a.attidentity <> ''
order by is_base
limit 1
