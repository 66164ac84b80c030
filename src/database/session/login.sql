-- What the database's login triggers have left in this session.
--
-- A custom setting such as app.region is in no list, so its name is looked for in the text of every
-- function and view that sets something. `code` is the triggers and the functions that they name.
with recursive code (oid) as (
    select evtfoid from pg_catalog.pg_event_trigger where evtevent = 'login' and evtenabled <> 'D'
    union
    select called.oid
    from code
    join pg_catalog.pg_proc p using (oid)
    cross join pg_catalog.regexp_matches(
        pg_catalog.concat(p.prosrc, pg_catalog.pg_get_function_sqlbody(p.oid)), $re$(\w+)"?\s*\($re$, 'g') found (words)
    join pg_catalog.pg_proc called on called.proname::pg_catalog.text in (words[1], pg_catalog.lower(words[1]))
    where called.oid > 16383
), source as (
    select pg_catalog.concat(p.prosrc, pg_catalog.pg_get_function_sqlbody(p.oid)) as text, l.lanname as language
    from code
    join pg_catalog.pg_proc p using (oid)
    join pg_catalog.pg_language l on l.oid = p.prolang
), setter (text) as (
    select text
    from pg_catalog.pg_proc p, pg_catalog.concat(p.prosrc, pg_catalog.pg_get_function_sqlbody(p.oid)) text
    where p.oid > 16383 and text ~* $re$\mset(_config)?\M$re$
    union all
    select pg_catalog.pg_get_ruledef(oid)
    from pg_catalog.pg_rewrite
    where oid > 16383 and ev_action::pg_catalog.text like
          '%:funcid ' || 'pg_catalog.set_config'::pg_catalog.regproc::pg_catalog.oid || ' %'
), named (name) as (
    select name from pg_catalog.pg_settings
    where source = 'session' and name not like 'transaction%'
    union
    select words[1]
    from setter
    cross join pg_catalog.regexp_matches(
        pg_catalog.replace(text, '"', ''), $re$(?:[\w$]|[^\x01-\x7f])+(?:\.(?:[\w$]|[^\x01-\x7f])+)+$re$, 'g') found (words)
    where words[1] not in (select name from pg_catalog.pg_settings)
    union
    select 'role'
), setting as (
    select name, value
    from named, pg_catalog.current_setting(name, true) value
    where value is not null
    -- The role may lack the right to set the others.
    order by name = 'role'
)
select array(select name from setting),
       array(select value from setting),
       -- A name that is computed cannot be found, and a temporary table cannot be put back.
       pg_catalog.pg_my_temp_schema() = 0 and not exists (
           select from source
           where language not in ('sql', 'plpgsql')
              or text ~* $re$\mexecute\M|set_config"?\s*\((?!\s*'[\w$.]+'(::text)?\s*,)$re$)
