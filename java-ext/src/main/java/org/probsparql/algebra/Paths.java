package org.probsparql.algebra;

import org.apache.jena.sparql.path.P_Alt;
import org.apache.jena.sparql.path.P_FixedLength;
import org.apache.jena.sparql.path.P_Inverse;
import org.apache.jena.sparql.path.P_Mod;
import org.apache.jena.sparql.path.P_NegPropSet;
import org.apache.jena.sparql.path.P_Path0;
import org.apache.jena.sparql.path.P_Path1;
import org.apache.jena.sparql.path.P_Path2;
import org.apache.jena.sparql.path.P_Seq;
import org.apache.jena.sparql.path.P_ZeroOrMore1;
import org.apache.jena.sparql.path.P_ZeroOrMoreN;
import org.apache.jena.sparql.path.P_ZeroOrOne;
import org.apache.jena.sparql.path.Path;

/** Questions about property paths. */
public final class Paths {
    private Paths() {}

    /** Whether it can match with no step at all. */
    public static boolean mayBeEmpty(Path path) {
        return switch (path) {
            case P_Seq sequence -> mayBeEmpty(sequence.getLeft()) && mayBeEmpty(sequence.getRight());
            case P_Alt either -> mayBeEmpty(either.getLeft()) || mayBeEmpty(either.getRight());
            case P_Mod repeated -> repeated.getMin() <= 0 || mayBeEmpty(repeated.getSubPath());
            case P_FixedLength repeated -> repeated.getCount() == 0 || mayBeEmpty(repeated.getSubPath());
            case P_Path1 unary -> path instanceof P_ZeroOrOne || path instanceof P_ZeroOrMore1 || path instanceof P_ZeroOrMoreN
                    || mayBeEmpty(unary.getSubPath());
            default -> false;
        };
    }

    /** Whether it can take a step from an object to a subject. */
    static boolean hasInverse(Path path) {
        return switch (path) {
            case P_Inverse inverse -> true;
            case P_Path0 link -> !link.isForward();
            case P_Path1 unary -> hasInverse(unary.getSubPath());
            case P_Path2 binary -> hasInverse(binary.getLeft()) || hasInverse(binary.getRight());
            default -> !(path instanceof P_NegPropSet negated) || !negated.getBwdNodes().isEmpty();
        };
    }
}
