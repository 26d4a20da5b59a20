import { expect, test } from "vitest";
import { statementsOf } from "../../src/dev/stack/entry/meter.js";

test.each([
  [["SELECT 1"]],
  [["SELECT 1;", " SELECT 2"]],
  [["INSERT INTO a VALUES ('x;''y');", ' -- one; two\nSELECT "b;", [c;], `d;` /* ; */ FROM a;']],
  [["CREATE TEMP TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; SELECT 3; END;", " SELECT 4"]],
])("the meter cuts SQL into %j", (statements) => {
  expect(statementsOf(statements.join(""))).toEqual(statements);
});
