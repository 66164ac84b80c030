-- Puts the schema $1 after the session's own search path, or no schema if $1 is empty, until the transaction ends.
-- The own path is kept in a setting, so that the schemas of several statements do not pile up.
select pg_catalog.set_config(
    'search_path',
    pg_catalog.concat_ws(',', nullif(pg_catalog.btrim(own), ''), pg_catalog.quote_ident(nullif($1, ''))),
    true)
from pg_catalog.set_config(
    'rowgate.search_path',
    coalesce(nullif(pg_catalog.current_setting('rowgate.search_path', true), ''),
             pg_catalog.concat(' ', pg_catalog.current_setting('search_path'))),
    true) own
