package org.probsparql.access;

import java.io.IOException;
import java.io.InputStream;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import org.apache.jena.atlas.web.ContentType;
import org.apache.jena.graph.Node;
import org.apache.jena.query.QueryCancelledException;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.WebContent;
import org.apache.jena.riot.resultset.ResultSetLang;
import org.apache.jena.riot.rowset.RowSetReaderRegistry;
import org.apache.jena.sparql.algebra.Algebra;
import org.apache.jena.sparql.algebra.OpAsQuery;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.Rename;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;
import org.apache.jena.sparql.engine.iterator.QueryIterPlainWrapper;
import org.apache.jena.sparql.engine.iterator.QueryIterSingleton;
import org.apache.jena.sparql.resultset.ResultsReader;
import org.apache.jena.sparql.service.single.ServiceExecutor;
import org.probsparql.Fault;

/** Runs SERVICE. Jena's own executor follows any redirect, and cannot be stopped while it waits. */
record Federation(Places places) implements ServiceExecutor {
    private static final String ACCEPT =
            "application/sparql-results+json, application/sparql-results+xml;q=0.9";
    private static final int MAX_URL = 2048;

    /** An endpoint that is still a variable passes if there is any place that it could name. */
    void check(Node endpoint) {
        if (endpoint.isURI() ? !places.contains(endpoint.getURI()) : places.isEmpty())
            throw new Fault(Fault.Kind.ACCESS, describe(endpoint)
                    + " is not allowed: a server opens places to SERVICE with --allow-service PREFIX");
    }

    @Override
    public QueryIterator createExecution(
            OpService service, OpService original, Binding outer, ExecutionContext execCxt) {
        try {
            check(service.getService());
            return join(service, outer, execCxt);
        } catch (Fault fault) {
            // A filter swallows any other exception, and would drop its row in silence.
            QueryCancelledException stop = new QueryCancelledException();
            stop.initCause(fault);
            throw stop;
        }
    }

    private QueryIterator join(OpService service, Binding outer, ExecutionContext execCxt) {
        try (Web.Download answer = ask(service, new Web(places, execCxt.getCancelSignal()))) {
            return QueryIterPlainWrapper.create(rows(answer, service, outer).iterator(), execCxt);
        } catch (IOException failure) {
            if (service.getSilent())
                return QueryIterSingleton.create(outer, execCxt);
            throw new Fault(Fault.Kind.QUERY, describe(service.getService()) + " failed: " + failure.getMessage());
        }
    }

    private static Web.Download ask(OpService service, Web web) throws IOException {
        if (!service.getService().isURI())
            throw new IOException("the endpoint is not bound to an IRI");
        String endpoint = service.getService().getURI().replaceFirst("#.*", "");
        String query = OpAsQuery.asQuery(Rename.reverseVarRename(service.getSubOp(), true)).toString();
        String form = "query=" + URLEncoder.encode(query, StandardCharsets.UTF_8);
        String url = endpoint + (endpoint.contains("?") ? "&" : "?") + form;
        return url.length() <= MAX_URL ? web.fetch(url, ACCEPT, null) : web.fetch(endpoint, ACCEPT, form);
    }

    private static List<Binding> rows(Web.Download answer, OpService service, Binding outer) throws IOException {
        Collection<Var> variables = OpVars.visibleVars(service.getSubOp());
        List<Binding> rows = new ArrayList<>();
        try (InputStream in = Files.newInputStream(answer.file())) {
            ResultsReader.create().forceLang(lang(answer.mediaType())).build().readRowSet(in)
                    .forEachRemaining(row -> {
                        Binding joined = Algebra.merge(outer, renamed(row, variables));
                        if (joined != null)
                            rows.add(joined);
                    });
        } catch (RuntimeException malformed) {
            throw new IOException("its answer is not a table of results: " + malformed.getMessage());
        }
        return rows;
    }

    /** Not CSV, which does not tell an IRI from a literal. */
    private static Lang lang(String mediaType) throws IOException {
        ContentType type = mediaType.isBlank() ? null : ContentType.create(mediaType);
        Lang lang = type == null ? ResultSetLang.RS_XML
                : WebContent.contentTypeToLangResultSet(type.getContentTypeStr());
        if (lang == null || !RowSetReaderRegistry.isRegistered(lang) || lang.equals(ResultSetLang.RS_CSV))
            throw new IOException("it answered with " + mediaType + ", not SPARQL results in JSON or XML");
        return lang;
    }

    /** In a subquery, the optimiser calls ?/x what the endpoint knows as ?x. */
    private static Binding renamed(Binding row, Collection<Var> variables) {
        BindingBuilder builder = Binding.builder();
        for (Var variable : variables) {
            Node value = row.get(variable.getName().substring(variable.getName().lastIndexOf('/') + 1));
            if (value != null)
                builder.add(variable, value);
        }
        return builder.build();
    }

    private static String describe(Node endpoint) {
        return "SERVICE " + (endpoint.isURI() ? "<" + endpoint.getURI() + ">" : endpoint);
    }
}
