import sys

from postgrest import APIError, SyncPostgrestClient

with SyncPostgrestClient(sys.argv[1]) as client:
    table = client.from_

    page = table("book").select("id,cover(colour)", count="exact").lt("price", 15).order("id").range(0, 0).execute()
    assert (page.data, page.count) == ([{"id": 1, "cover": {"colour": "red"}}], 2), page
    assert table("book").select("id").in_("title", ["Orphan", "x,y"]).single().execute().data == {"id": 4}
    assert table("book").select("id").eq("id", 9).maybe_single().execute() is None
    assert client.rpc("add", {"a": 1}).execute().data == 11

    assert table("shelf").insert([{"id": 4, "name": "added"}]).execute().data == [{"id": 4, "name": "added"}]
    table("shelf").upsert({"id": 1, "name": "merged"}).execute()
    table("shelf").update({"name": "updated"}).eq("id", 2).execute()
    assert table("shelf").delete(count="exact").eq("id", 3).execute().count == 1
    try:
        table("shelf").insert({"id": 1}).execute()
    except APIError as error:
        assert error.code == "23505", error
    else:
        sys.exit("the duplicate was accepted")
