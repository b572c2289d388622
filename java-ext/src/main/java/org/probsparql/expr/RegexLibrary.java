package org.probsparql.expr;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.regex.Matcher;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingFactory;
import org.apache.jena.sparql.engine.iterator.QueryIterPlainWrapper;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.Function;
import org.apache.jena.sparql.function.FunctionEnv;
import org.apache.jena.sparql.function.FunctionFactory;
import org.apache.jena.sparql.function.FunctionRegistry;
import org.apache.jena.sparql.function.library.FN_Matches;
import org.apache.jena.sparql.function.library.FN_StrReplace;
import org.apache.jena.sparql.pfunction.PropFuncArg;
import org.apache.jena.sparql.pfunction.PropertyFunction;
import org.apache.jena.sparql.pfunction.PropertyFunctionFactory;
import org.apache.jena.sparql.pfunction.PropertyFunctionRegistry;
import org.apache.jena.sparql.pfunction.library.strSplit;
import org.apache.jena.sparql.util.Context;
import org.apache.jena.sparql.util.IterLib;
import org.probsparql.Cancellation;
import org.probsparql.bridge.Bridge;

/**
 * Makes the regular expressions of Jena's libraries cancellable. They are found through the
 * registries, and by class, since a name has many spellings and may be computed, as for fn:apply.
 */
public final class RegexLibrary {
    private RegexLibrary() {}

    public static void install(Context context) {
        FunctionRegistry functions = FunctionRegistry.get(context);
        FunctionRegistry.set(context, new Functions(functions != null ? functions : FunctionRegistry.get()));
        PropertyFunctionRegistry.set(context, new Properties(PropertyFunctionRegistry.chooseRegistry(context)));
    }

    private static final class Functions extends FunctionRegistry {
        private final FunctionRegistry all;

        Functions(FunctionRegistry all) {
            this.all = all;
        }

        @Override
        public FunctionFactory getFunctionFactory(String iri) {
            FunctionFactory factory = all.getFunctionFactory(iri);
            return factory == null ? null : name -> {
                Function function = factory.create(name);
                if (function instanceof FN_StrReplace || Regex.namesReplace(iri))
                    return new Polled(true);
                return function instanceof FN_Matches || Regex.namesMatch(iri) ? new Polled(false) : function;
            };
        }

        @Override
        public boolean isRegistered(String iri) {
            return all.isRegistered(iri);
        }

        @Override
        public Iterator<String> keys() {
            return all.keys();
        }
    }

    private record Polled(boolean replaces) implements Function {
        @Override
        public void build(String iri, ExprList arguments, Context context) {
            // A wrong number of arguments is an error of each row.
        }

        @Override
        public NodeValue exec(Binding row, ExprList arguments, String iri, FunctionEnv env) {
            return Regex.of(replaces, arguments, Bridge.of(env).cancellation())
                    .orElseThrow(() -> new ExprEvalException("<" + iri + "> does not take " + arguments.size() + " arguments"))
                    .eval(row, env);
        }
    }

    private static final class Properties extends PropertyFunctionRegistry {
        private final PropertyFunctionRegistry all;

        Properties(PropertyFunctionRegistry all) {
            this.all = all;
        }

        @Override
        public boolean manages(String iri) {
            return all.manages(iri);
        }

        @Override
        public PropertyFunctionFactory get(String iri) {
            PropertyFunctionFactory factory;
            synchronized (all) { // a first use adds to a plain HashMap
                factory = all.get(iri);
            }
            return factory == null ? null : name -> {
                PropertyFunction function = factory.create(name);
                return function instanceof strSplit ? new Split() : function;
            };
        }

        @Override
        public boolean isRegistered(String iri) {
            return all.isRegistered(iri);
        }

        @Override
        public Iterator<String> keys() {
            return all.keys();
        }
    }

    private static final class Split extends strSplit {
        @Override
        public QueryIterator execEvaluated(Binding row, Node subject, Node predicate, PropFuncArg object, ExecutionContext context) {
            if (!object.getArgList().stream().allMatch(Node::isLiteral))
                return IterLib.noResults(context);
            List<Node> pieces = pieces(object.getArg(0).getLiteralLexicalForm(), object.getArg(1).getLiteralLexicalForm(),
                    Bridge.of(context).cancellation()).stream().map(String::trim).map(NodeFactory::createLiteralString).toList();
            if (!subject.isVariable())
                return pieces.contains(subject) ? IterLib.result(row, context) : IterLib.noResults(context);
            return QueryIterPlainWrapper.create(
                    Iter.map(pieces.iterator(), piece -> BindingFactory.binding(row, Var.alloc(subject), piece)), context);
        }

        /** As String.split: an empty match at the start cuts nothing, and empty pieces at the end are dropped. */
        private static List<String> pieces(String text, String separator, Cancellation cancellation) {
            Matcher matcher = PollingPattern.compile("strSplit", separator, null).matcher(text, cancellation);
            List<String> pieces = new ArrayList<>();
            int start = 0;
            while (matcher.find()) {
                if (matcher.end() > 0)
                    pieces.add(text.substring(start, matcher.start()));
                start = matcher.end();
            }
            pieces.add(text.substring(start));
            while (start > 0 && !pieces.isEmpty() && pieces.getLast().isEmpty())
                pieces.removeLast();
            return pieces;
        }
    }
}
