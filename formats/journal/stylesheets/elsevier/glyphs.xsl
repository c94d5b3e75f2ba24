<?xml version="1.0" encoding="UTF-8"?>
<!-- Elsevier's glyphs, which are symbols that Unicode lacked. Each keeps its name, beside the character
     that is nearest to it if there is one. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:mml="http://www.w3.org/1998/Math/MathML"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    exclude-result-prefixes="mml ce">

  <xsl:template name="nearest-character">
    <xsl:value-of select="substring-before(substring-after('
        bigdot=• btmlig=‿ dbnd== dbnd6== dcurt=ȡ dlcorn=⌞ drcorn=⌟ ggrave=&#x2F5; hbar=ħ heng=ꜧ herma=⚥
        hris=˦˥ jnodot=ȷ lozf=⧫ lozfl=⬖ lozfr=⬗ lris=˩˨ ncurt=ȵ nsmid=∤ nspar=∦ pSlash=p&#x338;
        pent=⬠ phktp=ƥ qbnd=≣ qbnd6=≣ rad=• refhrl=ɿ risfla=˧˥˧ sbnd=– sbw=&#x32B; smid=∣ spar=∥ sqfb=⬓
        sqfne=⬔ sqfsw=⬕ sqft=⬒ tbnd=≡ tbnd6=≡ tcurt=ȶ trisla=⫻ ', concat(' ', @name, '=')), ' ')"/>
  </xsl:template>

  <xsl:template match="ce:glyph">
    <xsl:variable name="character"><xsl:call-template name="nearest-character"/></xsl:variable>
    <xsl:choose>
      <xsl:when test="parent::mml:* or ancestor::math">
        <xsl:value-of select="$character"/>
        <xsl:if test="$character = ''">[<xsl:value-of select="@name"/>]</xsl:if>
      </xsl:when>
      <xsl:when test="$character = ''"><private-char name="{@name}" description="Elsevier glyph"/></xsl:when>
      <xsl:otherwise>
        <named-content content-type="glyph" vocab-term="{@name}">
          <xsl:value-of select="$character"/>
        </named-content>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

</xsl:stylesheet>
