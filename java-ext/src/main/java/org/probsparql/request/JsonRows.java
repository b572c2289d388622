package org.probsparql.request;

import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.UncheckedIOException;
import java.io.Writer;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonWriter;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.exec.RowSet;
import org.probsparql.bridge.Terms;

/** SPARQL's JSON results, a row a line. Jena's writer indents character by character, which takes longer than most queries. */
final class JsonRows {
    private final Writer text;
    private final JsonWriter json;
    private final Map<Node, String> labels = new HashMap<>();

    private JsonRows(OutputStream out) {
        text = new BufferedWriter(new OutputStreamWriter(out, StandardCharsets.UTF_8));
        json = new JsonWriter(text);
        json.setStrictness(Strictness.LENIENT); // to it, each row is a document
    }

    static void write(OutputStream out, RowSet rows) {
        try {
            new JsonRows(out).table(rows);
        } catch (IOException exception) {
            throw new UncheckedIOException(exception);
        }
    }

    private void table(RowSet rows) throws IOException {
        List<Var> vars = rows.getResultVars();
        text.write("{\"head\": {\"vars\": ");
        json.beginArray();
        for (Var var : vars)
            json.value(var.getVarName());
        json.endArray();
        text.write("},\n\"results\": {\"bindings\": [");
        for (String separator = "\n"; rows.hasNext(); separator = ",\n") {
            text.write(separator);
            Binding row = rows.next();
            json.beginObject();
            for (Var var : vars)
                member(var.getVarName(), row.get(var));
            json.endObject();
        }
        text.write("\n]}}\n");
        text.flush();
    }

    private void member(String name, Node term) throws IOException {
        if (term == null)
            return;
        json.name(name).beginObject().name("type");
        if (term.isURI())
            json.value("uri").name("value").value(term.getURI());
        else if (term.isBlank())
            json.value("bnode").name("value").value(labels.computeIfAbsent(term, blank -> "b" + labels.size()));
        else if (term.isLiteral())
            literal(term);
        else
            triple(term.getTriple());
        json.endObject();
    }

    private void literal(Node term) throws IOException {
        json.value("literal");
        if (!term.getLiteralLanguage().isEmpty())
            json.name("xml:lang").value(term.getLiteralLanguage());
        else if (!term.getLiteralDatatypeURI().equals(Terms.STRING))
            json.name("datatype").value(term.getLiteralDatatypeURI());
        if (term.getLiteralBaseDirection() != null)
            json.name("its:dir").value(term.getLiteralBaseDirection().direction());
        json.name("value").value(term.getLiteralLexicalForm());
    }

    private void triple(Triple triple) throws IOException {
        json.value("triple").name("value").beginObject();
        member("subject", triple.getSubject());
        member("predicate", triple.getPredicate());
        member("object", triple.getObject());
        json.endObject();
    }
}
