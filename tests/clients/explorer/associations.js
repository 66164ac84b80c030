import assert from "node:assert/strict";
import test from "node:test";
import { shows, visit } from "../browser.js";
import { button, column, field, home, link, save, sql, told } from "./support.js";

const dialog = (page) => page.getByRole("dialog");
const tagsOf = (id) => sql(`select name from tag join product_tag on id = tag_id where product_id = ${id} order by id`);

test("a foreign key shows the name of its target, and has a picker that searches", () =>
  visit(`${home}#/product`, {}, async (page) => {
    await shows(
      column(page, 8),
      await sql("select c.id || ' ' || name from product p join category c on c.id = category_id order by p.id"),
    );
    await page.goto(`${home}#/purchase/1?view=edit`);
    await button(page, "Choose the customer").click();
    await page.keyboard.type("ery nig");
    await shows(dialog(page).getByRole("listitem"), ["Night Bakery\n4"]);
    await dialog(page).getByRole("searchbox").fill("3");
    await shows(dialog(page).locator("li small"), ["3"]);
    await page.keyboard.press("Enter");
    await shows(page.locator(".box .name"), await sql("select name from customer where id = 3"));
    await save(page);
    assert.deepEqual(await sql("select customer_id from purchase where id = 1"), ["3"]);
  }));

test("a many-to-many has Link, Unlink and New", () =>
  visit(`${home}#/product/1/tag`, {}, async (page) => {
    await button(page, "Link").click();
    await dialog(page)
      .getByRole("button", { name: /organic/ })
      .click();
    await button(page, "Unlink gift").click();
    await shows(column(page, 2), ["steel", "organic"]);
    await link(page, "New").click();
    await field(page, "name").fill("new");
    await save(page, "Create");
    await shows(column(page, 2), ["steel", "organic", "new"]);
    await button(page, "Unlink steel").click();
    await button(page, "Undo").click();
    await shows(column(page, 2), ["steel", "organic", "new"]);
    assert.deepEqual(await tagsOf(1), ["steel", "organic", "new"]);
    assert.deepEqual(await sql("select count(*) from tag"), ["4"]);
  }));

test("a one-to-many has them where its foreign key allows", () =>
  visit(`${home}#/category/2/category`, { statuses: [404] }, async (page) => {
    await button(page, "Link").click();
    await dialog(page)
      .getByRole("button", { name: /Coffee/ })
      .click();
    await button(page, "Unlink Seeds").click();
    await shows(column(page, 2), ["Coffee"]);
    assert.deepEqual(await sql("select name from category where parent_id = 2"), ["Coffee"]);

    await page.goto(`${home}#/customer/4/purchase`);
    await link(page, "New").click();
    await field(page, "note").fill("inside");
    assert.equal(await field(page, "customer_id").count(), 0);
    await save(page, "Create");
    await shows(column(page, 5), ["inside"]);
    assert.equal(await page.getByRole("button", { name: /^Unlink/ }).count(), 0);

    await page.goto(`${home}#/customer/4/profile`);
    await link(page, "New").click();
    await field(page, "bio").fill("one");
    await save(page, "Create");
    await page.locator("dd").getByText("one", { exact: true }).waitFor();
  }));

test("Delete says what goes with the row, and offers the cascade", () =>
  visit(`${home}#/customer/1`, {}, async (page) => {
    const counts = () =>
      sql(`select count(*) || ' row of profile' from profile where customer_id = 1
        union all select count(*) || ' rows of purchase' from purchase where customer_id = 1
        union all select count(*) || ' rows of purchase_line' from purchase_line join purchase on id = purchase_id where customer_id = 1`);
    await button(page, "Delete").click();
    await shows(dialog(page).getByRole("listitem"), await counts());
    await sql("insert into purchase (customer_id) values (1)");
    await button(page, "Delete all of them").click();
    await dialog(page).getByText("nothing was deleted").waitFor();
    await shows(dialog(page).getByRole("listitem"), await counts());
    await button(page, "Delete all of them").click();
    await told(page, "customer/1 is deleted");
    assert.deepEqual(await sql("select count(*) from customer left join purchase on customer_id = customer.id where customer.id = 1"), [
      "0",
    ]);
  }));

test("Delete follows a tree, and counts each row once", () =>
  visit(`${home}#/category/1`, {}, async (page) => {
    await sql("insert into category (id, name, parent_id) values (20, 'deep', 4), (21, 'deeper', 20)");
    const tree = "with recursive tree as (select 1 as id union select c.id from category c join tree t on t.id = c.parent_id)";
    await button(page, "Delete").click();
    for (const text of await sql(`${tree} select count(*) - 1 || ' rows of category' from tree
      union all select count(*) || ' rows of product' from product join tree on tree.id = category_id`)) {
      await dialog(page).getByText(text, { exact: true }).waitFor();
    }
  }));

test("a picker offers only the rows of the same tenant", () =>
  visit(`${home}#/invoice/1,1?view=edit`, {}, async (page) => {
    await button(page, "Choose the account").click();
    await shows(dialog(page).locator("li span"), ["Ann", "Bob"]);
    await page.goto(`${home}#/account/1,2/invoice`);
    await button(page, "Link").click();
    await shows(dialog(page).locator("li span"), ["ours"]);
  }));

test("a double click unlinks one row, and a delete does not take a child that has just come", () =>
  visit(`${home}#/product/1/tag`, {}, async (page) => {
    const [first, ...rest] = await tagsOf(1);
    const { x, y } = await button(page, `Unlink ${first}`).boundingBox();
    await page.mouse.click(x + 5, y + 5);
    await shows(column(page, 2), rest);
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await page.goto(`${home}#/tag/1`);
    await sql("delete from product_tag where tag_id = 1");
    await page.reload();
    await button(page, "Delete").click();
    await page.getByText("No row that you can see depends on it").waitFor();
    assert.deepEqual(await tagsOf(1), rest);
    await sql("insert into product_tag values (2, 1)");
    await dialog(page).getByRole("button", { name: "Delete" }).click();
    await shows(dialog(page).getByRole("listitem"), ["1 row of product_tag"]);
  }));
