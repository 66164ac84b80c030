-- The valid indexes of the tables $1. A key that is an expression has an empty name.
select indrelid as relation,
       c.relname::text as name,
       amname::text as method,
       indpred is not null as is_partial,
       coalesce(indpred::text ~ format('^\{NULLTEST :arg \{VAR :varno 1 :varattno %s [^}]*\} :nulltesttype 1 ', indkey[0]), false) as lacks_only_nulls,
       array(select coalesce(attname::text, '')
             from generate_series(0, indnkeyatts - 1) place
             left join pg_attribute on (attrelid, attnum) = (indrelid, indkey[place])
             order by place) as columns,
       -- Null for a key with an order other than its column's own.
       array(select case when opcdefault and indcollation[place] = attcollation then indoption[place] end
             from generate_series(0, indnkeyatts - 1) place
             join pg_opclass o on o.oid = indclass[place]
             left join pg_attribute on (attrelid, attnum) = (indrelid, indkey[place])
             order by place) as options,
       -- Under row security, a condition goes into an index scan only if all that it calls is leakproof.
       exists (select
               from pg_opclass o
               join pg_amop on (amopfamily, amoplefttype, amoppurpose) = (o.opcfamily, o.opcintype, 's')
               join pg_operator p on p.oid = amopopr
               join pg_proc f on f.oid = p.oprcode
               where o.oid = indclass[0] and f.proleakproof and not (amname in ('gin', 'gist') and oprname = '='))
           and (indkey[0] <> 0 or not exists (
               select
               from regexp_matches(indexprs::text, ':(?:op)?funcid (\d+)', 'g') called
               join pg_proc f on f.oid = called[1]::oid and not f.proleakproof)) as is_leakproof
from pg_index
join pg_class c on c.oid = indexrelid
join pg_am m on m.oid = c.relam
where indrelid = any ($1::oid[]) and indisvalid
order by c.relname
