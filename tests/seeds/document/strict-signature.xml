<StrictSignatureConfiguration><Rule><ID>a</ID><actionlist><action>Get*</action></actionlist><headerlist><header>Host</header></headerlist></Rule></StrictSignatureConfiguration>
