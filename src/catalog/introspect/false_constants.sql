-- Functions that are declared IMMUTABLE and yet read a setting, themselves or through others.
-- A body that is text is searched for names before a bracket, so this may find too many.
with recursive reached (origin, oid) as (
    select oid, oid
    from pg_proc
    where oid > 16383
      and provolatile = 'i'
      and pronamespace not in (select oid from pg_namespace where nspname ~ '^pg_temp_')
      and oid not in (select objid from pg_depend where classid = 'pg_proc'::regclass and deptype in ('e', 'i'))
    union
    select reached.origin, callee.oid
    from reached
    join pg_proc caller on caller.oid = reached.oid and caller.oid > 16383
    cross join lateral (
        select named.oid
        from regexp_matches(caller.prosrc, '((?:\w|[^[:ascii:]])+)"?\s*\(', 'g') as found (words)
        join pg_proc named on named.proname in (words[1]::name, lower(words[1])::name)
        union
        select words[1]::oid from regexp_matches(caller.prosqlbody::text, 'funcid (\d+)', 'g') as found (words)
    ) callee
)
select distinct origin::regprocedure::text as signature
from reached
where oid in (select oid from pg_proc where proname = 'current_setting')
order by 1
