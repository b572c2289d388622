package org.probsparql.access;

import java.util.Iterator;
import java.util.Set;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.function.FunctionFactory;
import org.apache.jena.sparql.function.FunctionRegistry;
import org.apache.jena.sparql.function.library.context;
import org.apache.jena.sparql.function.library.execTime;
import org.apache.jena.sparql.function.library.print;
import org.apache.jena.sparql.function.library.wait;
import org.apache.jena.sparql.pfunction.PropertyFunctionFactory;
import org.apache.jena.sparql.pfunction.PropertyFunctionRegistry;
import org.apache.jena.sparql.procedure.ProcedureFactory;
import org.apache.jena.sparql.procedure.ProcedureRegistry;
import org.apache.jena.sparql.util.Context;
import org.apache.jena.sparql.util.MappedLoader;

/**
 * Keeps a query from naming a class. Jena loads one before it checks it, so the guard stands in
 * front of the registries, which fn:apply, afn:eval and property paths consult as well.
 */
final class Classes {
    /** These sleep past any timeout, write to the server's console, or read its settings. */
    private static final Set<Class<?>> INTRUSIVE = Set.of(wait.class, print.class, execTime.class, context.class);

    private Classes() {}

    /** Jena's libraries are judged by class, since it accepts many spellings of each name. */
    static boolean isRefused(String iri) {
        if (iri.startsWith(ARQConstants.javaClassURIScheme))
            return true;
        Class<?> inLibrary = MappedLoader.loadClass(iri, null);
        return inLibrary != null && INTRUSIVE.contains(inLibrary);
    }

    static void guard(Context context) {
        FunctionRegistry functions = FunctionRegistry.get(context);
        FunctionRegistry.set(context, new Functions(functions != null ? functions : FunctionRegistry.get()));
        PropertyFunctionRegistry.set(context, new Properties(PropertyFunctionRegistry.chooseRegistry(context)));
        context.set(ARQConstants.registryProcedures, new NoProcedures());
    }

    private static final class Functions extends FunctionRegistry {
        private final FunctionRegistry all;

        Functions(FunctionRegistry all) {
            this.all = all;
        }

        @Override
        public FunctionFactory getFunctionFactory(String iri) {
            return isRefused(iri) ? null : all.getFunctionFactory(iri);
        }

        @Override
        public boolean isRegistered(String iri) {
            return !isRefused(iri) && all.isRegistered(iri);
        }

        @Override
        public Iterator<String> keys() {
            return all.keys();
        }
    }

    /** A refused IRI is an ordinary predicate. */
    private static final class Properties extends PropertyFunctionRegistry {
        private final PropertyFunctionRegistry all;

        Properties(PropertyFunctionRegistry all) {
            this.all = all;
        }

        @Override
        public boolean manages(String iri) {
            return !isRefused(iri) && all.manages(iri);
        }

        @Override
        public PropertyFunctionFactory get(String iri) {
            return isRefused(iri) ? null : all.get(iri);
        }

        @Override
        public boolean isRegistered(String iri) {
            return !isRefused(iri) && all.isRegistered(iri);
        }

        @Override
        public Iterator<String> keys() {
            return all.keys();
        }
    }

    private static final class NoProcedures extends ProcedureRegistry {
        @Override
        public ProcedureFactory get(String iri) {
            return null;
        }
    }
}
