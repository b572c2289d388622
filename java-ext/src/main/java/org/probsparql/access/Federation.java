package org.probsparql.access;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.query.QueryCancelledException;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.optimize.RewriteFactory;
import org.apache.jena.sparql.core.DatasetGraphFactory;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;
import org.apache.jena.sparql.engine.iterator.QueryIterPlainWrapper;
import org.apache.jena.sparql.engine.iterator.QueryIterRoot;
import org.apache.jena.sparql.engine.iterator.QueryIterSingleton;
import org.apache.jena.sparql.engine.main.OpExecutor;
import org.apache.jena.sparql.engine.main.QC;
import org.apache.jena.sparql.service.single.ServiceExecutor;
import org.apache.jena.sparql.util.Context;
import org.probsparql.Fault;
import org.probsparql.algebra.RemotePattern;
import org.probsparql.algebra.Splitting;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.ValueClasses;

/** Runs one request's SERVICE. Jena's own executor follows any redirect, and cannot be stopped while it waits. */
final class Federation implements ServiceExecutor {
    private final Places places;
    private final Certificates certificates;
    private final Map<String, Endpoint> endpoints = new HashMap<>();

    Federation(Places places, Certificates certificates) {
        this.places = places;
        this.certificates = certificates;
    }

    /** An endpoint that is still a variable passes if there is any place that it could name. */
    static void check(Places places, Node endpoint) {
        if (endpoint.isURI() ? !places.contains(endpoint.getURI()) : places.isEmpty())
            throw new Fault(Fault.Kind.ACCESS, describe(endpoint)
                    + " is not allowed: a server opens places to SERVICE with --allow-service PREFIX");
    }

    @Override
    public QueryIterator createExecution(
            OpService service, OpService original, Binding outer, ExecutionContext execCxt) {
        try {
            check(places, service.getService());
            return join(service, RemotePattern.given(original, outer), outer, execCxt);
        } catch (Fault fault) {
            // A filter swallows any other exception, and would drop its row in silence.
            QueryCancelledException stop = new QueryCancelledException();
            stop.initCause(fault);
            throw stop;
        }
    }

    private QueryIterator join(OpService service, Op pattern, Binding outer, ExecutionContext execCxt) {
        try {
            List<Binding> rows = answer(service.getService(), pattern, execCxt);
            return QueryIterPlainWrapper.create(extend(outer, rows, Bridge.of(execCxt).classes()).iterator(), execCxt);
        } catch (IOException failure) {
            if (service.getSilent())
                return QueryIterSingleton.create(outer, execCxt);
            throw new Fault(Fault.Kind.QUERY, describe(service.getService()) + " failed: " + failure.getMessage());
        }
    }

    private List<Binding> answer(Node name, Op pattern, ExecutionContext execCxt) throws IOException {
        if (!name.isURI())
            throw new IOException("the endpoint is not bound to an IRI");
        Bridge bridge = Bridge.of(execCxt);
        Endpoint endpoint = endpoints.computeIfAbsent(name.getURI(),
                url -> new Endpoint(url, new Web(places, certificates, bridge.cancellation()), bridge));
        Splitting splitting = new Splitting(bridge);
        return splitting.isPlain(pattern) || endpoint.isOurs()
                ? endpoint.select(pattern)
                : runHere(splitting.localise(pattern, endpoint::select), execCxt.getContext().copy());
    }

    /** Plans and runs a pattern that holds its own data, as the request's own was. */
    private static List<Binding> runHere(Op pattern, Context context) {
        QC.setFactory(context, OpExecutor.stdFactory);
        Op plan = context.<RewriteFactory>get(ARQConstants.sysOptimizerFactory).create(context).rewrite(pattern);
        ExecutionContext inner = ExecutionContext.create(DatasetGraphFactory.empty(), context);
        return Iter.toList(QC.execute(plan, QueryIterRoot.create(inner), inner));
    }

    /** The outer row joined, by value, with each of these that agrees with it. */
    private static List<Binding> extend(Binding outer, List<Binding> rows, ValueClasses classes) {
        classes.prepare(rows.stream().flatMap(row -> Iter.asStream(row.vars()).filter(outer::contains).map(row::get)));
        List<Binding> joined = new ArrayList<>();
        for (Binding row : rows) {
            if (Iter.anyMatch(row.vars(), var -> outer.contains(var) && !classes.agree(outer.get(var), row.get(var))))
                continue;
            BindingBuilder builder = Binding.builder(outer);
            row.forEach((var, term) -> {
                if (!outer.contains(var))
                    builder.add(var, term);
            });
            joined.add(builder.build());
        }
        return joined;
    }

    private static String describe(Node endpoint) {
        return "SERVICE " + Address.redact(endpoint.isURI() ? "<" + endpoint.getURI() + ">" : endpoint.toString());
    }
}
