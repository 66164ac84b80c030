-- Functions that are declared IMMUTABLE and yet read a setting, themselves or through others.
-- A body that is text is searched for names before a bracket, so this may find too many.
with recursive constant as (
    select oid
    from pg_proc
    where oid > 16383
      and provolatile = 'i'
      and pronamespace not in (select oid from pg_namespace where nspname ~ '^pg_temp_')
      and oid not in (select objid from pg_depend where classid = 'pg_proc'::regclass and deptype in ('e', 'i'))
), reference (caller, callee) as (
    select null::oid, oid from constant
    union
    select p.oid, called.oid
    from pg_proc p
    cross join lateral (
        select named.oid
        from regexp_matches(p.prosrc, '((?:\w|[^[:ascii:]])+)"?\s*\(', 'g') as found (words)
        join pg_proc named on named.proname in (words[1]::name, lower(words[1])::name)
        union
        select words[1]::oid from regexp_matches(p.prosqlbody::text, 'funcid (\d+)', 'g') as found (words)
    ) called
    join (select distinct callee from reference) reached on reached.callee = p.oid
    where p.oid > 16383
), reader (oid) as (
    select oid from pg_proc where proname = 'current_setting'
    union
    select caller from reference join reader on reader.oid = callee
)
select oid::regprocedure::text as signature from constant join reader using (oid) order by 1
