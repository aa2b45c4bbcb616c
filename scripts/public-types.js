// Writes the one declaration file that is published: the library's exports, and the types that they refer to.
// The other declarations are internal, and need packages that users do not have.
import { writeFileSync } from "node:fs";
import ts from "typescript";

const ENTRY = "dist/index.d.ts";

const program = ts.createProgram([ENTRY], { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
const checker = program.getTypeChecker();
const targetOf = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);

/** The text of each statement that is needed. */
const statements = new Map();

function include(symbol) {
  for (const declaration of targetOf(symbol).declarations ?? []) {
    const statement = ts.findAncestor(declaration, ({ parent }) => parent && ts.isSourceFile(parent));
    if (!statement || statements.has(statement)) continue;
    if (program.isSourceFileFromExternalLibrary(statement.getSourceFile()))
      throw new Error(`the public types must not use ${symbol.name}, which is from another package`);
    const comment = ts.getJSDocCommentsAndTags(statement).map((each) => `${each.getText()}\n`);
    statements.set(statement, comment.join("") + statement.getText().replace(/^export /, ""));
    includeReferences(statement);
  }
}

function includeReferences(node) {
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
  if (symbol) include(symbol);
  ts.forEachChild(node, includeReferences);
}

const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(ENTRY)));
exported.forEach(include);
const names = exported.map((symbol) => (targetOf(symbol).flags & ts.SymbolFlags.Value ? "" : "type ") + symbol.name);
const parts = ['/// <reference lib="es2022" />', ...statements.values(), `export { ${names.join(", ")} };\n`];
writeFileSync("dist/public.d.ts", parts.join("\n\n"));
